"""The Auto-Ex market that AEMI replaced (SR-Amex-2004-04), with the close of SR-Amex-2003-21."""
