list2env(shim_data, environment())
plots <- data.frame(y, x = 1:12 / 4, group, half)
with_fit <- function(p) transform(plots, fit = sin(p[1] * x) + p[2] * y)

test_that("counts and runs of values that depend on the parameters agree with R", {
  expect_all_native(
    table(cut(y * p[1], c(-Inf, 0, 1, 3))), table(group, high = y > p[1]),
    table(factor(round(y * p[1]), levels = -1:2)), as.integer(factor(p > 0, c(TRUE, FALSE))),
    rle(y > p[1])$lengths, with(rle(sign(y - p[1])), sum(lengths[values > 0])),
    table(cut(y * p[1], 0:2)), intersect(which(p > 0), 2:3)
  )
  expect_shimmed(rle(c(p, p[3], 1))$values, summary(y * p), proportions(exp(grid * p), 1))
})

test_that("tables of sums and of other summaries agree with R", {
  without_call <- function(f) function(p) without(f(p), "call")
  for (f in c(
    function(p) xtabs(fit ~ group + half, with_fit(p)), function(p) xtabs(y * p[1] ~ half),
    function(p) by(y * p, group, mean),
    function(p) by(plots, plots$half, function(d) d$y[2] * p[1]),
    function(p) by(with_fit(p), list(a = group, b = half), function(d) sum(d$fit^2))
  )) {
    expect_native(without_call(f))
    expect_gradients(f(p))
  }
  expect_shimmed(
    tapply(y * p[2], y > p[1], mean), tapply(y * p[3], cut(y, c(-9, p[1], 9), 1:2), sum),
    split(y * p[2], y > p[1])[["TRUE"]], as.matrix(aggregate(. ~ half, with_fit(p)[-3], sum)),
    as.matrix(aggregate(sin(fit) ~ half, with_fit(p), mean)),
    as.matrix(aggregate(cbind(u = fit^2, x) ~ round(x), with_fit(p), max))
  )
})

test_that("rows and columns are chosen and crossed as in R", {
  expect_shimmed(
    as.matrix(subset(with_fit(p), x > 1, select = c(x, fit))), subset(y * p, y > p[1]),
    subset(with_fit(p), fit > 0, -group)$fit, nrow(subset(with_fit(p), fit > 0)) * p,
    as.matrix(expand.grid(m = p, b = 1:2)), with(expand.grid(p, y), Var1 * Var2),
    na.omit(cbind(with_fit(p), gaps))$fit, na.omit(data.frame(u = gaps * p))$u,
    data.matrix(with_fit(p)[-3]), cor(with_fit(p)[-3]), anyNA(with_fit(p)) + p,
    within(list(a = p), b <- a^2)$b,
    replicate(2, p), getElement(list(a = p), "a"), withCallingHandlers(p^2, warning = identity)
  )
})

test_that("a verb on constants reads its columns, not the variables with their names", {
  x <- 12:1
  twice <- function(value) 2 * value
  expect_all_native(sum(subset(plots, twice(x) > 3)$y) * p, transform(plots, u = twice(x))$u * p)
})

test_that("parts of a vector may have a length that depends on the parameters", {
  expect_shimmed(
    head(y * p, which.max(p)), tail(y * p, -which.min(p)), head((y * p)[y > p[1]], -1),
    tail((y * p)[y > p[1]], 2), rev((y * p)[y > p[1]]), diff((y * p)[y > p[1]], 1, 2),
    diff(y * p, which.max(p))
  )
})

test_that("across(), rowwise() and further verbs agree with dplyr", {
  skip_if_not_installed("dplyr")
  skip_if_not_installed("tidyr")
  skip_if_not_installed("purrr")
  `%>%` <- dplyr::`%>%`
  across <- dplyr::across
  n <- 5
  chosen <- c("x", "fit")
  numbers <- function(table) unlist(as.list(table)[names(table) != "group"])
  expect_shimmed(
    with_fit(p) %>% dplyr::mutate(across(c(y, x), ~ .x * p[3] + y)) %>% numbers(),
    numbers(dplyr::transmute(with_fit(p), across(all_of(chosen), exp, .names = "e_{.col}"))),
    with_fit(p) %>%
      dplyr::group_by(group) %>%
      dplyr::summarise(across(where(is.numeric), list(m = mean, s = ~ sum(.x^2))), max(fit)) %>%
      numbers(),
    plots %>% dplyr::rowwise() %>% dplyr::mutate(u = sum(dnorm(y, p))) %>% dplyr::pull(u),
    dplyr::mutate(with_fit(p), u = fit * dplyr::row_number() / dplyr::n() + n)$u,
    dplyr::slice_tail(dplyr::group_by(with_fit(p), half), n = 2)$fit, dplyr::cummean(p),
    dplyr::between(y, p[2], p[3]) * p, tidyr::drop_na(data.frame(u = gaps * p))$u,
    tidyr::replace_na(gaps * p, p[1]), purrr::map_dfr(1:3, ~ data.frame(u = p[.x]^2))$u,
    purrr::map2_dfr(1:2, 3:4, ~ with_fit(p * .x / .y))$fit, purrr::map_dfc(c(a = 1), ~ p * .x)$a,
    tidyr::drop_na(cbind(with_fit(p), gaps, none = NA), gaps)$fit,
    tidyr::expand_grid(a = p, b = 1:2)$a,
    numbers(dplyr::mutate(with_fit(p), x = NULL, u = y)), magrittr::`%$%`(with_fit(p), fit * x),
    tibble::add_row(with_fit(p), fit = 1)$fit, tidyr::unite(with_fit(p), "key", group, half)$fit,
    numbers(dplyr::mutate_at(with_fit(p), dplyr::vars(x, fit), ~ . * y)),
    numbers(dplyr::mutate_if(with_fit(p), is.numeric, sin)),
    dplyr::mutate_all(plots[1:2] * p, abs)$x,
    numbers(dplyr::summarise_at(dplyr::group_by(with_fit(p), group), chosen, sum)),
    numbers(dplyr::summarise_all(dplyr::group_by(with_fit(p), group), max)),
    purrr::list_c(list(p, 1)), purrr::list_rbind(list(with_fit(p), with_fit(-p)))$fit
  )
  expect_not_native(function(p) dplyr::mutate(plots, u = y * !!p[1])$u, "`!!`")
  expect_never_wrong(
    dplyr::mutate(with_fit(p), across(where(~ is.double(.x) && .x[1] > 0), abs))$fit,
    dplyr::mutate(with_fit(p), across(c(u = fit), abs))$fit, dplyr::mutate(with_fit(p), fit^2)[[6]],
    dplyr::mutate(with_fit(p), across(fit, round, 1))$fit, compared = 1
  )
})
