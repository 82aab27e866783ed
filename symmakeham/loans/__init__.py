"""Loans and securities: Makeham, risk, accounting, tax, projects and average rates."""
