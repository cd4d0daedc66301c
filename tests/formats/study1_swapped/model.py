def f(b, a):
    return a + 10 * b
