"""The precoders that symbol-level precoding is compared with."""
