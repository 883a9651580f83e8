"""What stands behind a decision: other budgets, and the reasons for each project."""
