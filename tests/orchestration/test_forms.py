"""The jobs that run what-ifs."""

import pytest

from tests.operations.books import CLOSES, correct_quote, figures
from tests.orchestration.shown import shown, table_of
from tests.support import sql


def launch(ui, job, **form):
    """The result's metadata, or the message with which it failed."""
    done = ui.definitions.resolve_job_def(job).execute_in_process(form, ui.instance, raise_on_error=False)
    if done.success:
        return done.get_asset_materialization_events()[0].materialization.metadata
    failure = done.get_step_failure_events()[0].event_specific_data
    assert failure.user_failure_data, failure.error.to_string()
    return failure.user_failure_data.description


def test_a_what_if_is_written_closed_and_compared_and_the_books_history_is_left_alone(book, backfilled):
    with shown(book) as ui:
        before = ui.events("balances")
        result = launch(ui, "what_if", name="more", from_date="2022-06-30", scale={"claims.unpaid": 1.1})
        rows = {row["line"]: row for row in table_of(result["result"].value)}
        # A tenth more than the 500 that is unpaid in June.
        assert [rows["lic_undiscounted"][side] for side in ("book", "what-if", "change")] == [
            "500.00",
            "550.00",
            "50.00",
        ]
        assert ui.events("balances") == before
        assert figures(book) == figures(backfilled)

        assert "it exists, with other settings" in launch(ui, "what_if", name="more", rate_shift=0.01)
        correct_quote(book, CLOSES[-1])
        assert launch(ui, "what_if", name="more").startswith("The book's own close of 2022-06 is stale")


def test_a_transition_backfill_sets_the_dates_beside_the_book(book):
    with shown(book) as ui:
        result = launch(ui, "transition_backfill", transition_dates=["2022-03-31"])
    opening = next(row for row in table_of(result["result"].value) if row["figure"] == "opening equity")
    # Opening equity is the book's own liability at each of the two dates.
    liability = dict(sql(book, "SELECT valuation_date, sum(carrying_amount) FROM balances GROUP BY 1"))
    assert opening["book, 2021-06-30"] == f"{-liability[CLOSES[0]]:.2f}"
    assert opening["transition-2022-03-31"] == f"{-liability[CLOSES[3]]:.2f}"


@pytest.mark.parametrize(
    ("job", "form", "message"),
    [
        ("what_if", {"name": "../up", "rate_shift": 0.01}, "cannot name a what-if"),
        ("what_if", {"name": "up"}, "The book has no what-if 'up'"),
        ("what_if", {"name": "up", "from_date": "30/06/2022"}, "from_date: '30/06/2022' is not a date"),
        ("transition_backfill", {"transition_dates": ["2021-12-31"], "to_month": "June"}, "'June' is not a month"),
        ("transition_backfill", {"transition_dates": ["2021-12-31", "2022-01-01"]}, "cannot be a transition date"),
        ("transition_backfill", {}, "No transition date is given"),
    ],
)
def test_a_bad_form_fails_with_a_message_and_writes_nothing(book, job, form, message):
    with shown(book) as ui:
        assert message in launch(ui, job, **form)
    assert not (book / "what_ifs").exists()
