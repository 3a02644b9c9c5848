"""Plan releases of Wolbachia-carrying mosquitoes."""
