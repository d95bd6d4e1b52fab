"""The journal in NATS JetStream: one leader writes it, and standbys follow.

The stream holds the journal's own bytes, and each process mirrors them into local files, so all
code that reads a journal works unchanged. The lease only decides who should try to lead. Two
leaders are kept from both writing because each publish names the sequence number it must follow.
"""
