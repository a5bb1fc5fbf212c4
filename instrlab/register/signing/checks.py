"""Whether a PDF or a DCC is as somebody trusted signed it."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

from instrlab.core.errors import InputError
from instrlab.core.libraries import raise_if_import_failed
from instrlab.readers.dcc import NAMESPACES
from instrlab.register.signing.keys import Fault, is_trusted, may_sign, subject_of
from instrlab.register.signing.pdf import pdf_signer
from instrlab.register.signing.xml import DS, dcc_signer


class Verdict(NamedTuple):
    """What a signature shows. It holds if there are no `faults`."""

    signer: str = ""
    faults: Sequence[str] = ()
    notes: Sequence[str] = ()


def is_signed(content: bytes) -> bool:
    """Whether a file looks like a signed DCC, or like a signed PDF that instrlab issued."""
    if content.startswith(b"%PDF"):
        return b"/ByteRange" in content and b"(Approved by" in content.replace(b"\\040", b" ")
    return NAMESPACES["dcc"].encode() in content and DS.encode() in content and b"SignatureValue" in content


def check_signature(content: bytes, name: str, trusted: Sequence[Any]) -> Verdict:
    """Check a PDF or a DCC, by the ending of its name. The signer is judged only if some certificates are trusted."""
    try:
        signer, others = pdf_signer(content) if name.lower().endswith(".pdf") else dcc_signer(content, name)
        subject, last = subject_of(signer), signer.not_valid_after_utc
        accepted = not trusted or (may_sign(signer) and is_trusted(signer, others, trusted))
    except (Fault, InputError) as error:
        return Verdict(faults=[str(error)])
    except Exception as error:  # a damaged file fails in any way in any of four parsers
        raise_if_import_failed(error)
        return Verdict(faults=[f"it or its signature is damaged, or of an unknown kind ({type(error).__name__})"])
    if not accepted:
        return Verdict(subject, [f"it is signed by {subject}, which no certificate that you trust vouches for"])
    notes = [f"Signed by {subject}."]
    if last < datetime.now(UTC):
        notes.append(f"That certificate expired on {last:%Y-%m-%d}. No timestamp shows that it signed before then.")
    return Verdict(subject, (), notes)
