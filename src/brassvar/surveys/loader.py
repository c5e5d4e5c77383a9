"""From a survey's own files to a Design with the standard columns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd

from brassvar.columns import (
    ALL_COLUMNS,
    SOURCES,
    VALUE_LABELS,
    Columns,
    as_list,
    find_name,
    has_column,
    nearest,
    plain_name,
)
from brassvar.design.design import Design
from brassvar.errors import BrassvarError, Note, listed, suggestion, warn, warn_no_effect, yes_or_no
from brassvar.io.files import File
from brassvar.io.folders import all_files
from brassvar.io.options import Options
from brassvar.stacking import stack
from brassvar.surveys.catalog import find_preset
from brassvar.surveys.downloads import Distinct, pick, with_codebooks
from brassvar.surveys.preset import EXTRA_COLUMNS, IBGE_ADVICE, STANDARD_COLUMNS, Preset, Recode
from brassvar.surveys.presets.census import calibration_cells
from brassvar.surveys.presets.pnad import FERTILITY_FILTER
from brassvar.surveys.raw import Raw
from brassvar.surveys.receipt import Receipt
from brassvar.surveys.states import STATES
from brassvar.surveys.survey_files import SurveyFiles, is_table

_NAMES_SHOWN = 30
_FERTILITY_COLUMNS = ("born", "dead", "births")


_SEVERAL_SURVEYS = Note(
    "The data holds several surveys, each with its own strata, PSUs and weights: see `survey`.",
    "Os dados trazem várias pesquisas, cada uma com seus estratos, UPAs e pesos: veja `survey`.",
)


def load(
    path: Any,
    preset: str,
    households: Any = None,
    *,
    deaths: Any = None,
    keep: Columns = (),
    layout: Any = None,
    household_layout: Any = None,
    deaths_layout: Any = None,
    post_stratify: bool = True,
    fertility_filter: bool = True,
    calibrated: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
    trimmed: bool | None = None,
    **design: Any,
) -> Design:
    """Read a survey as its producer ships it, recode it and build its design.

    Args:
        path: The persons: a file, several, a folder, an archive, or a table of the same variables.
        preset: Such as pnad-2008, census-2022, dhs, mics or ipums; `brassvar presets` lists them.
        households: The PNAD's household file, unless it lies in the same folder or archive.
        deaths: The 2010 census's file of deaths, likewise, for `death_rates` and `completeness`.
        keep: More of the survey's variables, for use in `by` and `where`.
        layout: A SAS input file or table of positions for the persons, in place of the preset's.
        household_layout: The same for the households.
        deaths_layout: The same for the deaths.
        post_stratify: False leaves the PNAD's weights as they are.
        fertility_filter: False keeps the women that IBGE's V4735 leaves out of fertility tables.
        calibrated: Treat a census's weights as calibrated by sex and age in each weighting area.
        encoding: As for `read`; so are `decimal` and `trimmed`.
        design: Arguments of `Design`, such as weight="V4729" or fpc=None, in place of the preset's.
    """
    if not find_preset(preset).name.startswith("pnad"):
        unread = {"post_stratify": not post_stratify, "fertility_filter": not fertility_filter}
        warn_no_effect(unread, f"with the preset {preset}")
    if isinstance(path, pd.DataFrame) and households is None and deaths is None:
        given = {"layout": layout, "household_layout": household_layout, "encoding": encoding}
        given |= {"deaths_layout": deaths_layout, "decimal": decimal, "trimmed": trimmed}
        warn_no_effect({name: value is not None for name, value in given.items()}, "on a DataFrame")
    return Loading(
        find_preset(preset),
        {"persons": path, "households": households, "deaths": deaths},
        {"persons": layout, "households": household_layout, "deaths": deaths_layout},
        Options(encoding=encoding, decimal=decimal, trimmed=trimmed),
        as_list(keep),
        post_stratify=yes_or_no("post_stratify", post_stratify),
        fertility_filter=yes_or_no("fertility_filter", fertility_filter),
        calibrated=yes_or_no("calibrated", calibrated),
        overrides=design,
    ).design()


@dataclass
class Loading:
    preset: Preset
    paths: dict[str, Any]
    layouts: dict[str, Any]
    options: Options
    keep: Sequence[str]
    keep_if_present: Sequence[str] = ()
    post_stratify: bool = True
    fertility_filter: bool = True
    calibrated: bool = False
    columns: Sequence[str] | None = None  # the only standard ones that will be used, if known
    overrides: dict[str, Any] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    filtered: int | None = None  # women aged 15-49 whom the fertility filter left out
    receipt: Receipt = field(default_factory=Receipt)
    listings: dict[str, list[File]] = field(default_factory=dict)  # all the files under each path

    def design(self) -> Design:
        self._check_arguments()
        preset = self.preset
        data = self._stacked(self._persons(), preset.recode, "persons")
        if "female" in data and data["female"].all():
            warn(
                "The file holds only women. The design needs all persons: without them PSUs are "
                "missing, and post-strata or the finite population correction are wrong."
            )
        if preset.finish:
            data = data.assign(**preset.finish(data))
        deaths = None
        if preset.recode_deaths and (files := self._files("deaths")):
            deaths = self._stacked(
                ((raw, raw.file) for raw in self._reader("deaths").read(files)),
                preset.recode_deaths,
                "deaths",
            )
        if self.filtered is not None:
            self.notes.append(
                Note(
                    f"IBGE's fertility filter {FERTILITY_FILTER} leaves out {self.filtered:,} "
                    "women aged 15-49, counted among unknown answers.",
                    f"O filtro de fecundidade {FERTILITY_FILTER} exclui {self.filtered} mulheres "
                    "de 15 a 49 anos, contadas entre as respostas ignoradas.",
                )
            )
        several = "survey" in data and data["survey"].nunique() > 1
        if "survey" in data and not several and not has_column(self.keep, "survey"):
            data = data.drop(columns="survey")
        design = Design(data, **self._arguments(data, several))
        if self.post_stratify and "post_stratum" in data:
            design = design.post_stratify("post_stratum", "post_stratum")
        if self.calibrated:
            design = _calibrated_by_area(design)
        notes = [
            Note(
                f"Preset: {preset.name}. {preset.caveat}",
                f"Predefinição: {preset.name}. {preset.caveat.portuguese}",
            ),
            *preset.notes,
            *self.receipt.notes(data, design._weights.sum(), preset.national),
            *self.notes,
            *[_SEVERAL_SURVEYS] * several,
            *design._notes,
        ]
        return design._changed(
            _notes=tuple(dict.fromkeys(notes)),
            _deaths=deaths,
            _receipt=self.receipt.lines(),
            _replaceable=tuple(
                n for n in data if n not in STANDARD_COLUMNS and not has_column(self.keep, n)
            ),
        )

    def _arguments(self, data: pd.DataFrame, several_surveys: bool) -> dict[str, Any]:
        usual = {
            role: name for role, name in self.preset.design.items() if role != "fpc" or name in data
        }
        if self.overrides.get("replicate_weights"):
            usual = {"weight": usual["weight"]}
        arguments = {**usual, **self.overrides}
        for role in ("weight", "strata", "psu"):
            if role not in self.overrides and not set(as_list(usual.get(role))) <= set(data):
                raise BrassvarError(
                    f"The data lacks the variable that the preset {self.preset.name} takes as "
                    f"{role}= ({self.preset.design_text}). {self.preset.advice}"
                )
        if several_surveys:  # their ids overlap by chance
            arguments["strata"] = list(dict.fromkeys(["survey", *as_list(arguments.get("strata"))]))
        return arguments

    def _check_arguments(self) -> None:
        valid = list(signature(Design.__init__).parameters)[2:]
        for name in self.overrides:
            if name not in valid:
                known = [*valid, *signature(load).parameters]
                raise BrassvarError(f"load has no argument {name}=.{suggestion(name, known)}")
        if self.calibrated and not self.preset.national:
            raise BrassvarError(
                "calibrated= (--calibrated) is for the census presets. Leave it out."
            )
        for kind in self.paths:
            given = self.paths[kind] is not None or self.layouts[kind] is not None
            if given and kind not in self.preset.files:
                raise BrassvarError(
                    f"The preset {self.preset.name} reads no file of {kind}. Omit it."
                )

    @property
    def _required(self) -> list[str]:
        roles = ("weight", "strata", "psu", "fpc", "replicate_weights")
        named = [name for role in roles for name in as_list(self.overrides.get(role))]
        names = [*self.keep, *(name for name in named if isinstance(name, str))]
        return [name for name in names if not has_column(STANDARD_COLUMNS, name)]

    def _reader(self, kind: str) -> SurveyFiles:
        extra = [*self._required, *self.keep_if_present]
        beside = self.listings.get("persons", []) if self.preset.codebook else []
        codebooks = [file for file in beside if file.suffix == ".xml"]
        unread = [
            variable
            for columns, variables in self.preset.only_for.items()
            if self.columns is not None and not any(has_column(self.columns, n) for n in columns)
            for variable in variables
        ]
        return SurveyFiles(
            self.preset, kind, self.layouts[kind], self.options, extra, codebooks, unread
        )

    def _files(self, kind: str) -> list[Any]:
        given = "persons" if self.paths[kind] is None else kind
        if is_table(self.paths[given]):
            return [self.paths[given]] if given == kind else []
        if given not in self.listings:
            found = all_files(self.paths[given])
            self.listings[given] = with_codebooks(found) if self.preset.codebook else found
        files = pick(self.preset, kind, self.listings[given], self.receipt, by_name=given != kind)
        if not files and given == kind:
            others = listed(file.location for file in self.listings[given]) or "nothing"
            raise BrassvarError(
                f"There is no data file of {kind} in {self.paths[kind]}, only {others}."
            )
        return files

    def _persons(self) -> Iterable[tuple[Raw, str]]:
        """Each file's records with their households', and its name."""
        preset, homes = self.preset, None
        if preset.join and (files := self._files("households")):
            parts = list(self._reader("households").read(files))
            self.receipt.read |= {part.file: len(part.data) for part in parts}
            data = parts[0].data if len(parts) == 1 else stack([part.data for part in parts])
            homes = Raw(data, listed(part.file for part in parts), preset.name, preset.advice)
        files = self._files("persons")
        for raw in self._reader("persons").read(files):
            name = raw.file
            if preset.interviewed and not (complete := preset.interviewed(raw)).all():
                raw, count = replace(raw, data=raw.data[complete]), int((~complete).sum())
                self.notes.append(
                    Note(
                        f"Left out, incomplete interviews: {count:,}.",
                        f"Entrevistas incompletas excluídas: {count}.",
                    )
                )
            if preset.join and homes:
                raw, notes = preset.join(raw, homes)
                self.notes += notes
            elif preset.join and not raw.has(*preset.files["households"].required[3:]):
                raise BrassvarError(
                    f"The design of {preset.name} is in the household file. Give it as households= "
                    "(--households), or give the folder that holds both files."
                )
            yield raw, name

    def _stacked(self, files: Iterable[tuple[Raw, str]], recode: Recode, kind: str) -> pd.DataFrame:
        distinct, persons = Distinct(self.preset, self.receipt), kind == "persons"
        for raw, name in files:
            frame = pd.DataFrame(recode(raw), raw.data.index, copy=False)
            if persons and self.fertility_filter and raw.has(FERTILITY_FILTER):
                self._filter_fertility(frame, raw)
            self._add_kept(frame, raw, self._required if persons else [])
            self.notes += raw.notes
            named = any(f.folder is None and f.name == name for f in self.listings.get(kind, ()))
            distinct.add(frame, name, named)
        frames, notes = distinct.finished()
        self.notes += notes
        return frames[0] if len(frames) == 1 else stack(frames, consume=True)

    def _filter_fertility(self, frame: pd.DataFrame, raw: Raw) -> None:
        """The women stay in the design, whose post-strata count everyone."""
        unused = raw.codes(FERTILITY_FILTER) != 1
        women = frame["female"] & frame["age"].between(15, 49)
        self.filtered = (self.filtered or 0) + int((women & unused).sum())
        for name in frame:
            if name.startswith(_FERTILITY_COLUMNS):
                frame[name] = frame[name].mask(unused)

    def _add_kept(self, frame: pd.DataFrame, raw: Raw, required: list[str]) -> None:
        labels = {**raw.labels, **({"uf": dict(STATES)} if "uf" in frame else {})}
        for wanted in dict.fromkeys([*self._required, *self.keep_if_present]):
            if (
                has_column(EXTRA_COLUMNS, wanted)
                and raw.has(wanted)
                and plain_name(wanted) in frame
            ):
                del frame[plain_name(wanted)]
                labels.pop(plain_name(wanted), None)
            if has_column(frame.columns, wanted) or not (wanted in required or raw.has(wanted)):
                continue
            if not raw.has(wanted):
                names = raw.data.attrs.get(ALL_COLUMNS, "").split("\n")
                known = dict.fromkeys(filter(None, [*names, *raw.data.columns, *frame.columns]))
                shown = ", ".join(map(str, nearest(known, wanted)[:_NAMES_SHOWN]))
                raise BrassvarError(
                    f"{raw.file} has no variable {wanted!r}. The nearest are: "
                    f"{shown}. {self.preset.advice if self.preset.advice == IBGE_ADVICE else ''}"
                )
            name = find_name(raw.data.columns, wanted)
            values = raw.data[name]
            if values.dtype.kind == "i":
                values = values.astype("Int64" if values.hasnans else np.int64)
            frame[name] = values.array
            if name in raw.data.attrs.get(VALUE_LABELS, {}):
                labels[name] = raw.data.attrs[VALUE_LABELS][name]
        frame.attrs = {VALUE_LABELS: labels, SOURCES: raw.data.attrs.get(SOURCES, [])}


def _calibrated_by_area(design: Design) -> Design:
    if "municipality" not in design.columns:
        raise BrassvarError(
            "calibrated= (--calibrated) needs weighting areas, which this file lacks. Leave it out."
        )
    with_cells = design.assign(sex_by_age=calibration_cells(design._data))
    return with_cells.post_stratify(["uf", "stratum", "sex_by_age"])
