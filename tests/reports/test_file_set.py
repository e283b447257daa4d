from pathlib import Path

import pytest

from ifrs17_pipeline.reports.file_set import replace_together

NAMES = ("page", "workbook", "journal")


@pytest.mark.parametrize("failing", range(2 * len(NAMES)))
def test_whichever_rename_fails_the_folder_never_mixes_two_reports_and_ends_with_the_old(
    tmp_path, monkeypatch, failing
):
    for name in NAMES:
        (tmp_path / name).write_text("old")
    rename, seen = Path.replace, []

    def watched(source, target):
        seen.append({path.read_text() for path in tmp_path.iterdir() if path.is_file()})
        if len(seen) == failing + 1:
            raise PermissionError("The workbook is open")
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", watched)
    with pytest.raises(PermissionError):
        replace_together(tmp_path, dict.fromkeys(NAMES, lambda path: path.write_text("new")))
    assert {"old", "new"} not in seen
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == dict.fromkeys(NAMES, "old")
