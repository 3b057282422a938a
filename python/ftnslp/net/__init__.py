"""The sockets for feedback and for datagrams."""
