"""What is known of PG(b, z) in closed form: cumulants, saddlepoints and its Lévy density."""
