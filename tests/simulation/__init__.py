"""The whole exchange on a simulated clock, network and disk, all drawn from one seed."""
