"""Many runs: comparing them, and reproducing the paper."""
