"""Reviewing, issuing, amending and withdrawing certificates, and the changes to a run that go with them."""
