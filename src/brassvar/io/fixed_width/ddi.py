"""A layout from a DDI codebook, as IPUMS ships with its extracts."""

from typing import Any

from brassvar.errors import BrassvarError
from brassvar.io.files.stamp import Stamp
from brassvar.io.fixed_width.layout import Field, Layout


def parse_ddi(content: bytes, name: str, source: Stamp) -> Layout:
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root = ElementTree.fromstring(content)
    except DefusedXmlException as error:
        raise BrassvarError(
            f"{name} declares XML entities, which are never resolved. Use the codebook as it came."
        ) from error
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise BrassvarError(f"{name} is not valid XML: {error}. Download it again.") from error
    structure = root.find("{*}fileDscr/{*}fileTxt/{*}fileStrc")
    if structure is not None and structure.get("type") == "hierarchical":
        raise BrassvarError(f"{name} describes a hierarchical extract. Request a rectangular one.")
    fields = tuple(_field(variable, name) for variable in root.iterfind("{*}dataDscr/{*}var"))
    if not fields:
        raise BrassvarError(f"{name} is no DDI codebook: it has no dataDscr/var. Check the file.")
    data_file = root.findtext("{*}fileDscr/{*}fileTxt/{*}fileName", "").strip()
    return Layout(fields, source=source, data_file=data_file)


def _field(variable: Any, file: str) -> Field:
    name, place = variable.get("name") or variable.get("ID", ""), variable.find("{*}location")
    try:
        start = int(place.get("StartPos"))
        width = int(place.get("width") or int(place.get("EndPos")) - start + 1)
        decimals = int(variable.get("dcml") or 0)
    except (AttributeError, TypeError, ValueError) as error:
        raise BrassvarError(f"{file} gives no usable position for {name!r}. Mend it.") from error
    codes = {
        category.findtext("{*}catValu", "").strip(): category.findtext("{*}labl", "").strip()
        for category in variable.iterfind("{*}catgry")
    }
    return Field(
        name,
        start,
        width,
        decimals,
        text=variable.find("{*}varFormat[@type='character']") is not None,
        label=variable.findtext("{*}labl", "").strip(),
        value_labels=tuple(
            (int(c) if c.isdecimal() else c, text) for c, text in codes.items() if c and text
        ),
    )
