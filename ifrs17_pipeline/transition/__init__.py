"""The balances with which groups in force open at transition."""
