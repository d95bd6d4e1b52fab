"""The journal in NATS JetStream: one leader writes it, and standbys follow.

The stream holds the journal's own bytes, and each process keeps a mirror of them in files. So
all that reads a journal works unchanged. The lease only says who should try to lead: what keeps
two leaders apart is that each publish names the sequence number that it must follow.
"""
