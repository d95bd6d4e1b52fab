"""Simulated participants: a specialist, away markets and members. They send ordinary commands."""
