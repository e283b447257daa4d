"""A synthetic chart of accounts."""

import polars as pl

from ifrs17_pipeline.demo._book import DemoBook, Part

# Each item's account for contracts issued, and for reinsurance held where that differs.
CHART = {
    "cash": [("1000", "Cash clearing")],
    "acquisition_asset": [("1400", "Asset for insurance acquisition cash flows")],
    "lrc_unearned": [("2100", "Unearned premiums, net of acquisition"), ("1510", "Reinsurance: unexpired premiums")],
    "lrc_pv": [("2110", "Remaining coverage: cash flows"), ("1511", "Reinsurance coverage: cash flows")],
    "lrc_ra": [("2120", "Remaining coverage: risk adjustment"), ("1512", "Reinsurance coverage: risk adjustment")],
    "csm": [("2130", "Contractual service margin"), ("1513", "Reinsurance: contractual service margin")],
    "loss_component": [("2140", "Loss component"), ("1514", "Loss-recovery component")],
    "loss_component_offset": [("2141", "Loss component: contra"), ("1515", "Loss-recovery component: contra")],
    "lic_pv": [("2200", "Incurred claims: cash flows"), ("1520", "Claims recoverable: cash flows")],
    "lic_ra": [("2210", "Incurred claims: risk adjustment"), ("1521", "Claims recoverable: risk adjustment")],
    "other_payables": [("2900", "Other payables")],
    "opening_equity": [("3000", "Retained earnings at transition")],
    "insurance_finance_oci": [("3500", "OCI: insurance finance"), ("3510", "OCI: reinsurance finance")],
    "insurance_revenue": [("4000", "Insurance revenue"), ("5500", "Allocation of reinsurance premiums")],
    "insurance_service_expense": [("5000", "Insurance service expenses"), ("5510", "Recoveries from reinsurers")],
    "insurance_finance_pl": [("6000", "Insurance finance expenses"), ("6010", "Reinsurance finance income")],
    "other_expenses": [("7000", "Other operating expenses")],
}


@Part
def accounts(book: DemoBook) -> None:
    rows: list[tuple[str | None, ...]] = [
        (item, code, name, side, None)
        for item, choices in CHART.items()
        for (code, name), side in zip(choices, (None, "held"), strict=False)
    ]
    rows.append(("insurance_service_expense", "5010", "Prior-year claims development", "issued", "past_service"))
    columns = ["item", "account_code", "account_name", "side", "step"]
    book.add_input("accounts", "chart", pl.DataFrame(rows, columns, orient="row"))
