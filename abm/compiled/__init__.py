"""What compiled code is made of: the compiler and its cache, vectors, random numbers and samplers."""
