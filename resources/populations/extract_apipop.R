# Writes apipop.csv beside this script. Run it from this folder: Rscript extract_apipop.R
# Columns carry the names of James, Xue and Lesser's Table 3.
data(api, package = "survey")
schools <- with(apipop, data.frame(
  api00, stype, cds, dnum, meals,
  eng.ll = ell, mobil = mobility, col.grd = col.grad, grd.sch = grad.sch,
  enroll, hsg.col = hsg + some.col
))
schools$cds <- format(as.numeric(schools$cds), scientific = FALSE, trim = TRUE)
write.csv(schools, "apipop.csv", row.names = FALSE, quote = FALSE, na = "")
