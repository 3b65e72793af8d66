"""The headings that ecologists and their software give to identifiers, areas, positions, links and traits."""

import re
from collections.abc import Collection

from experiments.io.spreadsheets.headings import Column, tokens, without_unit

# Parts of the patterns below.
_PLACE = "(patch|site|pond|pool|lake|island|reef|meadow|block|plot|fragment|stand|node|location|locality|population)"
_LABEL = "(id|name|code|label|no|nr|num|number)"
_ANIMAL = "(type|morph|phenotype|genotype|strain|clone|animal|individual|indiv|ind|tag|collar|ring|band|prey|predator)"
_LENGTH = "(k?m|(kilo)?met(er|re)s?|mi|miles?|ft|feet)"
_AREA_UNIT = f"(ha|hectares?|ac|acres?|(sq|square)?{_LENGTH}(2|sq)?)"
_POINT = r"(coord(inate)?s?|pos(ition)?|point|centroid|cent(er|re)|utm\d*|gps|loc|patch|site)*"
_DEGREES = "(dd|dec|decimal|deg|degrees?|wgs84|[xynesw])*"
_END = f"{_PLACE}?{_LABEL}?"  # what follows "from" in from_site_id
_RELATIVES = ("mother", "father", "dam", "sire", "parent", "litter", "pack")  # whose identifiers name other animals

# Each pattern matches a whole heading, in lower case and without spaces or punctuation.
_SURE = {
    "patches": {
        "longitude": f"{_POINT}{_DEGREES}(lon|long|lng|longitude){_POINT}{_DEGREES}",
        "latitude": f"{_POINT}{_DEGREES}(lat|latitude){_POINT}{_DEGREES}",
        "x": f"{_POINT}(x|eastings?|utme(ast)?){_POINT}{_LENGTH}?",
        "y": f"{_POINT}(y|northings?|utmn(orth)?){_POINT}{_LENGTH}?",
        "area": f"({_PLACE}|habitat|shape|poly|surface|total)?area(in)?{_AREA_UNIT}?|hectares|acres",
    },
    "links": {
        "from": f"{_PLACE}?(from|source|origin){_END}",
        "to": f"{_PLACE}?(to|target|destination|dest){_END}",
    },
    "actions": {"patch": f"patch{_LABEL}"},
    "prey_types": {"K": "carryingcapacity"},
    "predator_types": {"handling": "handlingtime"},
}

# Each pattern matches a whole heading too. Textbooks differ on these words, so they only raise a question.
_POSSIBLE_OF_TYPE = {
    "share": "n|.*(count|freq(uency)?|abundance)|(number|no|n)(of)?(animals|individuals)|number|"
    "prop(ortion)?|fraction|percent(age)?|pct",
    "r": "r(max|m)|.*(growth|increase|birthrate|fecundity).*",
    "K": ".*capacity.*",
    "exposure": ".*(exposure|vulnerab|catchab|susceptib).*",
    "b": "a|.*(attack|kill(rate|prob)|searchrate|capturerate|skill).*",
    "C": ".*(conversion|killsper).*",
    "s": "[dm]|.*(death|mortality).*",
    "handling": "t?h|.*handling.*",
}

# Each pattern matches one word of a heading.
_POSSIBLE = {
    "area": (
        "a|size|ha|km2|m2|sq|square|sq(km|m|mi|ft|meters|metres)|acres?|hectar.*|"
        "surface|extent|flache|superficie|.*area.*"
    ),
    "x": "x|e|east|easting.*|xcoor.*|xpos|xutm|coord.*|utm.*|geom(etry)?|wkt|position",
    "y": "y|north|northing.*|ycoor.*|ypos|yutm",
    "longitude": "lon|long|lng|longitud.*",
    "latitude": "lat|latitud.*|latlon.*",
}


def _joined(heading: str) -> str:
    """Return a heading in lower case and without spaces or punctuation."""
    return "".join(tokens(heading))


def meaning(kind: str, heading: str) -> str | None:
    """Return the key that a heading surely stands for in a table of this kind, such as `area` for Area_km2."""
    for text in (heading, without_unit(heading)):
        for key, pattern in _SURE.get(kind, {}).items():
            if re.fullmatch(pattern, _joined(text)):
                return key
    return None


def possible_meaning(heading: str) -> str | None:
    """Return the key of an area or a position that some word of a heading hints at."""
    for key, pattern in _POSSIBLE.items():
        if any(re.fullmatch(pattern, word) for word in tokens(heading)):
            return key
    return None


def is_identifier(heading: str) -> bool:
    """Return whether a heading says that its column identifies the rows, as ID, BlockID, pond_id and site do."""
    name = without_unit(heading)
    if re.fullmatch(f"{_PLACE}{_LABEL}?|(f|o|u|object)?id|code|label", _joined(name)):
        return True
    return "id" in tokens(name) or bool(re.search(r"[a-z](ID|Id)$", name))


def hints_at_identifier(heading: str) -> bool:
    """Return whether a heading might be that of an identifier, as wetland_no and gridcode might."""
    return is_identifier(heading) or any(re.fullmatch(f"{_LABEL}|.*(id|code)", word) for word in tokens(heading))


def is_animal_identifier(heading: str) -> bool:
    """Return whether a heading says that its column names animals or their types, as ID, lynx_id, tag and type do."""
    words = tokens(without_unit(heading))
    if any(is_place(word) or word in _RELATIVES for word in words):
        return False
    return is_identifier(heading) or bool(re.fullmatch(f"{_ANIMAL}{_LABEL}?", "".join(words)))


def possible_key_of_type(heading: str, keys: Collection[str]) -> str | None:
    """Return the trait, or the share, that a heading hints at, as "attack rate" and "mean b" hint at b."""
    name = without_unit(heading)
    for key, pattern in _POSSIBLE_OF_TYPE.items():
        if key in keys and (key.lower() in tokens(name) or re.fullmatch(pattern, _joined(name))):
            return key
    return None


def is_gis_counter(heading: str) -> bool:
    """Return whether a heading is one under which a GIS numbers its rows."""
    return _joined(heading) in ("fid", "oid", "objectid")


def is_place(word: str) -> bool:
    """Return whether a word is one for a patch, such as "site" or "ponds"."""
    return bool(re.fullmatch(f"{_PLACE}(e?s)?", word))


def is_remark(heading: str) -> bool:
    """Return whether a heading is that of free text."""
    return bool(re.fullmatch("(note|comment|remark|description|reason|action)s?", _joined(heading)))


def could_be_share(column: Column) -> bool:
    """Return whether a column may be offered as the shares of links. A weight may, and a distance or a cost may not."""
    if any(re.fullmatch(f"d|dist.*|cost|resistance|{_LENGTH}", word) for word in tokens(column.name)):
        return False
    return column.says(["weight"]) or not column.measures_something_else


def is_heading(kind: str, text: str) -> bool:
    """Return whether a cell marks its row as the headings. A word such as "pond" may be a name, and does not."""
    if meaning(kind, text):
        return True
    if kind.endswith("_types"):
        return bool(re.fullmatch(f"type|{_ANIMAL}?id", _joined(text)))
    return kind == "patches" and bool(re.fullmatch(f"(site|patch){_LABEL}?|{_PLACE}?id", _joined(text)))
