"""The samplers of Windle, Polson and Scott (2014), one a file."""
