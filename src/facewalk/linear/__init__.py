"""Systems of linear constraints: exact and float linear programs, factorisations, verified linear algebra."""
