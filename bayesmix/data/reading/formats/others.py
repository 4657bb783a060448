"""Naming the formats that are not read, whatever a file is called."""

import re

from bayesmix.core.errors import InputError

_VIA_PANDAS = "Save it as CSV, or read it with pandas and pass the DataFrame"
_VIA_SPREADSHEET = "Open it in a spreadsheet program, and save it as xlsx or CSV"
_SIGNATURES = {
    rb"\x1f\x8b": "is compressed with gzip. Unpack it first, or pipe it in",
    rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf": "is compressed. Unpack it first",
    rb"%PDF": "is a PDF. Save the table as CSV or xlsx",
    rb"PAR1": f"is a Parquet file. {_VIA_PANDAS}",
    rb"ARROW1|FEA1": f"is an Arrow or Feather file. {_VIA_PANDAS}",
    rb"<stata_dta>|[\x69-\x73][\x01\x02]\x01\x00": f"is a Stata file. {_VIA_PANDAS}",
    rb"\$FL[23]": f"is an SPSS file. {_VIA_PANDAS}",
    rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": f"is a SAS file. {_VIA_PANDAS}",
    rb"RD[AX][23]\n|X\n\x00": "is an R data file. Save the table with write.csv",
    rb"\x89HDF|CDF[\x01\x02]": "is an HDF5 or NetCDF file. Save the table as CSV",
    rb"SQLite format 3": "is an SQLite database. Export the table as CSV",
}
_MARKUP = {
    r"<\?xml.*<(\w+:)?workbook": f"is an XML spreadsheet. {_VIA_SPREADSHEET}",
    r"(<[!?]|mime-version:).*<(html|table)\b|<(!doctype|html|head|meta|body|table|div|style)\b": (
        f"is a web page (HTML), whatever its name says. {_VIA_SPREADSHEET}"
    ),
    r"<\?xml": "is XML. Save the table as CSV",
    r'(\[\s*)?\{\s*"[^"]*"\s*:': f"is JSON. {_VIA_PANDAS}",
}
_START = 4096


def refuse_other_formats(content: bytes, name: str) -> None:
    start = content[:_START]
    # Without its byte-order mark and its zero bytes, markup reads alike in every encoding.
    text = start.replace(b"\0", b"").decode("ascii", "ignore").lstrip().lower()
    found = [problem for pattern, problem in _SIGNATURES.items() if re.match(pattern, start)]
    found += [problem for pattern, problem in _MARKUP.items() if re.match(pattern, text, re.DOTALL)]
    if found:
        raise InputError(f"{name} {found[0]}.")
