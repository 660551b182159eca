/* Preloaded, this keeps a Fortran program from turning its floating-point traps on. */
void _gfortran_set_fpe(int traps) {}
