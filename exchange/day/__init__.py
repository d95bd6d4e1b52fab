"""The trading day: its calendar and schedule, openings, imbalances, the close and ex-dates."""
