"""The material at a point, for small and for finite strain."""
