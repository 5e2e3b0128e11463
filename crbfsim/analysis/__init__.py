"""From counts to answers: intervals, crossings, plots, tuning and replay."""
