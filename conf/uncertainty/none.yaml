# The parameters are known.
name: none
