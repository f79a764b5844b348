"""Forms: the values that they hold, and the request that submits them. No HTML is read here."""
