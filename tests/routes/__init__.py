"""Random valuations, each reached by every route and compared with plain direct sums.

The oracle:         sized, sums, discounting, lending
Making a case:      draws, payments, flows, rates, measures, loans, securities, cases
Reading a result:   expressions, outcomes
Asking the product: printed, routes and run, the only modules that import symmakeham
"""
