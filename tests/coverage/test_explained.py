"""`explain` adds up where cash is late, contracts are modified, cover is retroactive or the risk is discounted."""

from datetime import date

from tests.coverage.books import small
from tests.coverage.test_modifications import HEADER, NEW, OLD
from tests.ledger.explanations import all_operands, assert_adds_up


def test_every_node_follows_from_its_operands(tmp_path):
    def both(text):
        return " ".join(text.replace("MODEL", model) for model in ("paa", "gma"))

    estimates = OLD.replace(",old,", ",old-MODEL,") + NEW.replace(",new,", ",new-MODEL,")
    small(
        'discount_risk_adjustment = true\ndisaggregate_risk_adjustment = true\noci = true\nlate_premiums = "carry"',
        rate=lambda day: 0.03 + day.month / 1000 + (day.year - 2020) / 100,
        rest='[portfolios.gma]\nmodel = "gma"',
        root=tmp_path,
        groups="group_id,portfolio,recognition_date,coverage_end,side,retroactive "
        + both("""old-MODEL,MODEL,2021-01-01,2022-12-31,issued, new-MODEL,MODEL,2021-12-31,2022-12-31,issued,
                  past-MODEL,MODEL,2021-01-01,2021-12-31,held,true"""),
        projections=both(f"""{estimates} 2021-12-31,new-MODEL,risk_adjustment,2022-01-01,2022-12-31,130,uniform
                             2021-01-01,past-MODEL,premium,2021-01-01,2021-01-01,400,start"""),
        actuals=both("2021-01-01,old-MODEL,premium,1000 2021-01-01,past-MODEL,premium,300"),
        derecognitions=both("2021-12-31,old-MODEL"),
        modifications=HEADER + both("2021-12-31,old-MODEL,new-MODEL,520,50"),
        claims="valuation_date,segment,accident_year,paid,unpaid,group_id,basis "
        + both("2021-12-31,MODEL,2020,150,450,past-MODEL,ceded"),
        patterns="segment,age_months,cumulative_paid " + both("MODEL,24,0.5 MODEL,60,1"),
    )
    tree = assert_adds_up(tmp_path, date(2021, 12, 31), "comprehensive_income")
    names = {operand.name for operand in all_operands(tree)}
    assert {"actual_transfer_in", "taken_over", "closing_overdue_premium", "current_risk_adjustment"} <= names
