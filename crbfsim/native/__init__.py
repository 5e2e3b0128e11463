"""What kernels are made of: vectors, compilation, and the record that carries a job to a thread."""
