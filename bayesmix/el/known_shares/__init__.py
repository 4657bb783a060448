"""Zhang's tests when every observation's share is known, and the genome scan that uses them."""
