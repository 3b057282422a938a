"""Medium access: both ends of the packet link, as objects that need no flowgraph."""
