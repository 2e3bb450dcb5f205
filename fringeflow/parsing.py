"""Python 3.11's parser shares a counter between threads, and now and then raises SystemError if two are in it.

NumPy calls it for the header of each .npy file, so hold this lock round that, and round `ast.parse`.
"""

import threading

PARSER_LOCK = threading.RLock()
