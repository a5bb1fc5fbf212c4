"""Makes and changes stations and jobs for somebody who never sees their files."""
