"""The paper's table and figures, rerun through the public functions."""
