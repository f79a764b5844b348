cpdef read_fields(
    fields, text, charset, max_fields, bint comma_lists, bint blanks, bint declares_charset=*
)
cpdef parse_cookie(cookie)
