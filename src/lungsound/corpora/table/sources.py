"""Where a study's rows come from: one table, or an annotation tool's label files."""

from dataclasses import dataclass, field
from pathlib import Path

from lungsound.core.errors import InputError, listed, raise_if_any
from lungsound.core.names import folded, letters
from lungsound.core.vocabulary import NORMAL
from lungsound.corpora.label_files import FORMATS, LabelFolder, is_document, read_labels
from lungsound.corpora.params import DataParams, parse_clause, setting
from lungsound.corpora.table.audio import AudioFolder
from lungsound.corpora.table.columns import layout_of, refuse_overlooked_audio, with_headings
from lungsound.tables.header import HeaderError, Layout
from lungsound.tables.label_formats import HF_LUNG_LABELS, LABEL_FIRST
from lungsound.tables.reader import read_sheet
from lungsound.tables.sheet import Row, Sheet, settle_times

_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")


@dataclass(frozen=True)
class LabelSource:
    description: str
    layout: Layout
    folder: AudioFolder
    sheets: list[Sheet]
    files: dict[str, Path]  # that the sheets are from
    warnings: list[str] = field(default_factory=list)

    @property
    def is_table(self) -> bool:
        return self.layout.needs_header


def find_study(
    path: Path, audio: Path | None, params: DataParams, detects: bool = False
) -> LabelSource:
    """`path` is a table, a label file that names its recordings, or a folder with either or with
    a label file for each recording. Where one `detects`, an empty file says that all is normal.
    """
    if not path.is_dir():
        return _from_file(path, audio, params)
    folder, warnings = AudioFolder(audio or path, path), list[str]()
    labels = LabelFolder(path, folder.files, warnings.append)
    paired = {file: labels.file_for(file) for file in folder.files if labels.has_file_for(file)}
    tables = [file for file in labels.files if file.suffix.lower() in _TABLE_SUFFIXES]
    if len(tables) == 1 and (not paired or _is_whole_table(tables[0], params)):
        study = _from_file(tables[0], audio, params)
        if unread := sorted(file.name for file in {*paired.values()} - {*tables}):
            study.warnings.append(
                f"the labels are those of {tables[0].name}, and not of {listed(unread, 3)}. To use "
                "the label files, move that table out of their folder."
            )
        return study
    if paired:
        return _from_label_files(path, folder, labels, paired, params, warnings, detects)
    exports = [file for file in labels.files if file.suffix.lower() == ".json"]
    if len(found := tables or exports) == 1:
        return _from_file(found[0], audio, params)
    if found:
        names = listed([file.name for file in found])
        raise InputError(f"data.path: {path} holds several tables ({names}). Give one of them.")
    if not folder.files:
        raise InputError(
            f"data.path: {path} holds no table, and {folder.root} no audio. Give your CSV, TSV or "
            "xlsx file, or set data.audio to the folder of the recordings that are labelled here."
        )
    raise InputError(
        f"data.path: {path} holds no table, and no label file with the name of a recording, such "
        f"as {folder.files[0].stem}.txt. Give your table. A label file may be {FORMATS}."
    )


def _is_whole_table(path: Path, params: DataParams) -> bool:
    try:
        return bool(
            read_sheet(path, layout_of(params, is_table=True), params.encoding).headings.keys()
            & {"patient", "audio"}
        )
    except HeaderError:
        return False


def _from_file(path: Path, audio: Path | None, params: DataParams) -> LabelSource:
    is_table = not is_document(path, params.encoding)
    layout = layout_of(params, is_table)
    try:
        if is_table:
            settle_times(sheet := read_sheet(path, layout, params.encoding))
        else:
            sheet = _chosen_tiers([read_labels(path, layout, params.encoding)[0]], params)[0]
    except HeaderError as fault:
        raise with_headings(fault, layout) from None
    if not sheet.rows and not sheet.faults():
        raise InputError(f"{path} has no rows under its header.")
    refuse_overlooked_audio(sheet, layout)
    if not sheet.headings.keys() & {"patient", "audio"}:
        raise InputError(
            f"{path} names neither recordings nor patients. Add a column audio or patient. For a "
            "study with a label file for each recording, set data.path to their folder."
        )
    folder = AudioFolder(audio or path.parent, path.parent)
    description = f"{'table' if is_table else 'label file'} {path.name}"
    return LabelSource(description, layout, folder, [sheet], {path.name: path})


def _from_label_files(
    path: Path,
    folder: AudioFolder,
    labels: LabelFolder,
    paired: dict[Path, Path],
    params: DataParams,
    warnings: list[str],
    detects: bool,
) -> LabelSource:
    layout, sheets, faults = layout_of(params, is_table=False), {}, []
    for audio, file in paired.items():
        try:
            sheet, tool = read_labels(file, layout, params.encoding)
        except HeaderError as fault:
            if not fault.rows:  # Raven leaves out the column of labels where there are none
                continue
            raise with_headings(fault, layout) from None
        except InputError as fault:
            faults.append(str(fault))
            continue
        sheets[audio] = sheet
        if tool == LABEL_FIRST:
            _spell_out_hf_lung(sheet, params)
        if "audio" not in sheet.headings:
            sheet.headings["audio"] = "audio"
            for row in sheet.rows:
                row.cells["audio"] = folder.name_of(audio)
    raise_if_any(faults)
    if not any(map(_has_lines, sheets.values())):
        raise InputError(f"the label files in {path} hold no labels.")
    if detects and (empty := [file for file in paired if not _has_lines(sheets.get(file))]):
        names = {audio: folder.name_of(audio) for audio in empty}
        sheets |= {file: _all_normal(paired[file], names[file], layout, params) for file in empty}
        warnings.append(
            f"{len(empty)} recording(s) have an empty label file, and count as normal throughout: "
            f"{listed(list(names.values()), 50)}."
        )
    bare = [folder.name_of(f) for f in folder.files if f not in sheets or not sheets[f].rows]
    if bare:
        warnings.append(
            f"{len(bare)} of the {len(folder.files)} recordings have no label file, or an empty "
            f"one, and are left out: {listed(bare, 50)}."
        )
    if unread := sorted(file.name for file in {*labels.files} - {*paired.values()}):
        warnings.append(
            f"these files are no recording's label file, and are not read: {listed(unread, 50)}."
        )
    files = {f"labels/{file.relative_to(path).as_posix()}": file for file in paired.values()}
    chosen = _chosen_tiers(list(sheets.values()), params)
    return LabelSource("label files", layout, folder, chosen, files, warnings)


def _spell_out_hf_lung(sheet: Sheet, params: DataParams) -> None:
    """Its D is a discontinuous sound, which is a crackle. A setting that names D keeps it."""
    rules = map(parse_clause, [*params.merge, *params.keep])
    named = [*params.drop, *(value for rule in rules for value in rule.values)]
    if "d" not in map(folded, named) and set(sheet.column("label")) <= HF_LUNG_LABELS:
        for row in (row for row in sheet.rows if row.cells["label"] == "D"):
            row.cells["label"] = "crackle"


def _has_lines(sheet: Sheet | None) -> bool:
    return bool(sheet and (sheet.rows or sheet.faults()))


def _all_normal(path: Path, audio: str, layout: Layout, params: DataParams) -> Sheet:
    cells = {"audio": audio, "label": params.normal or NORMAL}
    row = Row(1, dict.fromkeys(layout.spellings, "") | cells, [])
    return Sheet(f"{path}, line", [row], {name: name for name in cells})


def _chosen_tiers(sheets: list[Sheet], params: DataParams) -> list[Sheet]:
    """`data.keep` on tiers applies at once, so that other tiers' marks are not joined to theirs."""
    tiered = {s: s.other_headings.index("tier") for s in sheets if "tier" in s.other_headings}
    for rule in map(parse_clause, params.keep):
        if letters(rule.name) == "tier" and rule.relation == "=":
            wanted = set(map(folded, rule.values))
            kept = {
                s: [r for r in s.rows if folded(r.others[n]) in wanted] for s, n in tiered.items()
            }
            for sheet in kept if any(kept.values()) else ():  # or the selection will name the tiers
                sheet.rows = kept[sheet]
    spans = ((row, n) for sheet, n in tiered.items() for row in sheet.rows)
    tiers = {
        r.others[n] for r, n in spans if not r.cells["end"] or r.cells["start"] != r.cells["end"]
    }
    if len(tiers) > 1 and not any(
        letters(parse_clause(rule).name) == "tier" for rule in params.keep
    ):
        advice = setting("keep", "tier = NAME")
        sheets[0].warnings.append(
            f"all tiers are read: {listed(sorted(tiers))}. For one alone, add {advice}"
        )
    return sheets
