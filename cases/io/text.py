"""A user's file as text, whatever encoding it was saved in."""

import codecs
import re
import stat
from collections.abc import Iterable
from pathlib import Path

from ..errors import InputError, Issue
from ..size_limits import check_size
from .inputs import record_read

CODE_PAGES = (
    *("cp1252", "cp1256", "cp1251", "cp1250", "cp1254", "cp1253", "cp1255", "cp874"),
    *("cp932", "gb18030", "cp949", "cp950"),
)
ZIP_MARK, OLD_EXCEL_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MARKS = (  # UTF-32 first: its mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 20_000
_STRAY = re.compile("[\udc80-\udcff]")
_RESAVE = "Save it as UTF-8 text (in Excel: CSV UTF-8)."


def read_bytes(path: Path) -> bytes:
    """The contents of a user's file, within the size limit."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(Issue("this is not a file", "Give the path of a file.", str(path)))
        check_size("bytes in a file", status.st_size, path.name)
        record_read(path)
        return path.read_bytes()
    except InputError:
        raise
    except (OSError, ValueError) as error:
        problem = f"cannot be read: {getattr(error, 'strerror', None) or error}"
        raise InputError(Issue(problem, "Check the path.", str(path))) from None


def read_text(path: Path) -> str:
    """The text of a user's file, with `\\n` line ends."""
    return decode(read_bytes(path), path.name, [])


def decode(data: bytes, file: str, notes: list[str], page: str | None = None) -> str:
    """Bytes as text. If they are not Unicode, `page` is their code page; a guessed one is noted."""
    if data.startswith((ZIP_MARK, OLD_EXCEL_MARK)):
        raise InputError(Issue("this is a workbook or an archive, not text", _RESAVE, file))
    if wide := wide_encoding(data):
        try:
            text = data.decode(wide)
        except UnicodeError:
            raise InputError(Issue(f"this {wide.upper()} text is damaged", _RESAVE, file)) from None
    elif data.count(0, 0, _SAMPLE_BYTES) > 8 + min(len(data), _SAMPLE_BYTES) // 4:
        raise InputError(Issue("this is not a text file", _RESAVE, file))
    elif _is_legacy(data):
        page = page or guess_code_page([data])
        text = data.decode(page, "replace")
        example = next(iter(re.findall(r"[^,;\t\r\n]{0,20}[^\0-\x7f][^,;\t\r\n]{0,20}", text)), "")
        notes.append(
            f"{file}: not UTF-8, so read as {page}, which gives '{example}'. "
            "If that is wrong, save it as UTF-8."
        )
    else:
        text = data.decode("utf-8", "surrogateescape")
        if not text.isascii() and (stray := _STRAY.search(text)):
            line = text.count("\n", 0, stray.start()) + 1
            notes.append(f"{file}, row {line}: bytes that are not UTF-8 were read as cp1252.")
            text = _STRAY.sub(lambda m: bytes([ord(m[0]) & 255]).decode("cp1252", "replace"), text)
    # Control-Z ends files from old DOS programs; fixed-width exports pad with NUL.
    text = text.lstrip("\ufeff").removesuffix("\x1a").replace("\0", "")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def shared_code_page(files: Iterable[bytes], known: str = "") -> str | None:
    """One code page for all the files that need one, so that their names still match.

    `known` is text from elsewhere in which some of their names may stand.
    """
    legacy, unicode_texts = [], [known]
    for data in files:
        if data.isascii() or data.startswith(ZIP_MARK):
            continue
        if wide := wide_encoding(data):
            unicode_texts.append(data.decode(wide, "replace"))
        elif _is_legacy(data):
            legacy.append(data)
        else:
            unicode_texts.append(data.decode("utf-8", "replace"))
    return guess_code_page(legacy, "\n".join(unicode_texts)) if legacy else None


def guess_code_page(files: Iterable[bytes], known: str = "") -> str:
    """The code page that gives the most words of `known`, else the one that chardet prefers."""
    import chardet

    # Only the cells that are not ASCII: the figures around them blur the statistics.
    cells = (cell for data in files for cell in re.split(rb'[,;\t\r\n"]+', data))
    sample = b" ".join(dict.fromkeys(cell for cell in cells if not cell.isascii()))
    if len(sample) > _SAMPLE_BYTES:
        sample = sample[:_SAMPLE_BYTES].rpartition(b" ")[0] or sample
    words = _words(known)
    matches = {}
    for page in CODE_PAGES:
        if "\ufffd" not in (text := sample.decode(page, "replace")):
            matches[page] = len(words & _words(text))
    best = [page for page, count in matches.items() if count == max(matches.values())]
    if len(best) > 1:
        found = chardet.detect(sample, include_encodings=best, no_match_encoding=best[0])
        name = codecs.lookup(found["encoding"] or best[0]).name
        return {"big5hkscs": "cp950", "big5": "cp950"}.get(name, name)
    return best[0] if best else CODE_PAGES[0]


def _words(text: str) -> set[str]:
    # cp1256 has no Persian yeh, and Windows writes the Arabic one in its place.
    return {word for word in re.findall(r"\w{2,}", text.replace("ی", "ي")) if not word.isascii()}


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, if a file that starts with these bytes is in one."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows by the zero in every other byte.
    even, odd = data[0:400:2], data[1:400:2]
    for zeros, rest, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 > rest.count(0) * 4:
            return encoding
    return None


def _is_legacy(data: bytes) -> bool:
    """Whether the bytes are in a code page, rather than UTF-8 with at most a few strays."""
    if data.isascii() or data.startswith(codecs.BOM_UTF8):
        return False
    sound = data.decode("utf-8", "ignore")
    strays = len(data) - len(sound.encode())
    return strays > (len(sound) - len(sound.encode("ascii", "ignore"))) / 2
