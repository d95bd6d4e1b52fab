"""The trading day and its calendar."""
