"""One pass over the records gives each domain's totals and their stratified covariance."""
