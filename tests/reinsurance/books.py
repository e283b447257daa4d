"""Small synthetic books with treaties."""

# Terms of 2023 and 2024 earn 10 a day on auto, and 5 a day on home.
POLICIES = """
    policy_id,portfolio,booked_date,effective_date,expiry_date,premium
    A1,auto,2023-01-01,2023-01-01,2024-01-01,3650
    A2,auto,2023-07-01,2023-07-01,2024-07-01,3660
    H1,home,2023-01-01,2023-01-01,2024-01-01,1825
"""
TRANSACTIONS = """
    claim_id,segment,accident_date,booked_date,paid,reserve_change,policy_id,event
    a,auto,2023-03-01,2023-03-10,0,1500,A1,
    a,auto,2023-03-01,2023-11-10,1200,-1200,A1,
    a,auto,2023-03-01,2024-02-10,400,-300,A1,
    b,auto,2023-09-14,2023-09-20,0,700,A2,storm
    b,auto,2023-09-14,2024-05-20,700,-700,A2,
    c,home,2023-09-15,2023-09-20,100,500,H1,storm
    c,home,2023-09-15,2024-03-20,500,-500,H1,storm
    d,home,2023-05-01,2023-05-05,50,0,H1,
"""


def records(loss_ratio=0.6):
    ratios = [
        {"valuation_date": "2022-12-31", "portfolio": name, "loss_ratio": loss_ratio} for name in ("auto", "home")
    ]
    return {"policies": POLICIES, "claim_transactions": TRANSACTIONS, "loss_ratios": ratios}
