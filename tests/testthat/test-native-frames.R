path_of <- function(p) data.frame(time = 0:11, a = p[1] * sin(1:12), b = exp(p[2] * 1:12 / 9))
sites_of <- function(p) cbind(path_of(p), site = c("x", "y", "z"), year = rep(1:2, each = 6))
seen <- data.frame(time = c(7, 2, 3, 20), a = c(1, 4, 2, 3), weight = 4:1)

# Data frames are compared as their numbers, with the names and the shape that they come with.
expect_tables_native <- function(..., share = 0.5) {
  for (code in eval(substitute(alist(...)))) {
    body <- bquote({
      table <- .(code)
      c(unlist(lapply(table, function(column) if (!is.character(column)) as.double(column))),
        nchar(c(names(table), class(table))))
    })
    expect_native(function_of_p(body, parent.frame()), share = share) # nolint: object_usage_linter.
  }
}

test_that("whole data frames take arithmetic, comparison, maths and is.na()", {
  expect_all_native(
    path_of(p) < 0, 1 > path_of(p), any(path_of(p)[-1] == path_of(-p)[-1]), is.na(sites_of(p)),
    sum((path_of(p) - path_of(p^2))^2), range(path_of(p)), max(abs(path_of(p)), p)
  )
  expect_tables_native(
    path_of(p) * p[3], -path_of(p), p[3] / exp(path_of(p)), path_of(p) - 1:4, cumsum(path_of(p)),
    path_of(p) * matrix(1:36, 12), seen * p[1], round(path_of(p), 1), path_of(p) * list(1, p[3], 2)
  )
})

test_that("a data frame is read and changed at places that the parameters choose", {
  expect_tables_native(
    {
      path <- sites_of(p)[-4]
      path[path < 0] <- p[3]
      path
    },
    {
      path <- path_of(p)
      path$b[2] <- NA
      path[is.na(path)] <- 0
      path
    },
    {
      path <- path_of(p)
      path[path$a > 0, "b"] <- 0
      for (i in 2:12) path[i, 2] <- path[i - 1, 2] * p[1]
      path
    }
  )
  expect_all_native(
    sum(sites_of(p)[sites_of(p)$a > 0.1, ]$b), sum(subset(sites_of(p), a > 0.1)$time),
    path_of(p)[order(path_of(p)$a), c("time", "b")]$time, path_of(p)[which.max(p), "a"]
  )
})

test_that("merge(), transform() and aggregate() translate where their keys are constant", {
  expect_tables_native(
    merge(path_of(p), seen, by = "time"), merge(seen[-2], sites_of(p)),
    merge(path_of(p), seen, by.x = "time", by.y = "weight", sort = FALSE),
    within(path_of(p), a <- a * p[3]), within(seen, {
      u <- a * p[1]
      a[2] <- p[2]
      v <- p[3]
      u <- u + a * v
    }),
    transform(path_of(p), a = a + b, c = a * p[3], d = 1),
    aggregate(a ~ site, sites_of(p), mean), aggregate(cbind(a, b) ~ site + year, sites_of(p), sum),
    aggregate(path_of(p)[-1], list(half = rep(1:2, 6)), function(x) sum(x^2) * p[3]),
    aggregate(path_of(p)$a, by = list(rep(1:3, 4)), FUN = max)
  )
  expect_not_native(function(p) nrow(merge(path_of(p), seen)), "key that depends")
  expect_not_native(function(p) nrow(aggregate(b ~ a, path_of(p), sum)), "key that depends")
})

test_that("model.matrix() translates on variables that depend on the parameters", {
  form <- ~ log(b) * site + a
  expect_all_native(
    model.matrix(~ a + I(a^2) + b:a, path_of(p)), model.matrix(form, sites_of(p)),
    model.matrix(time ~ 0 + ., path_of(p)), model.matrix(~ factor(year) / a + site, sites_of(p)),
    model.matrix(~ a * site, sites_of(p), list(site = "contr.sum")),
    {
      x <- p[1] * 1:12
      c(model.matrix(~ x * time, path_of(p)), model.matrix(~ sin(x)))
    }
  )
})

test_that("dplyr's verbs translate on columns that depend on the parameters", {
  skip_if_not_installed("dplyr")
  `%>%` <- dplyr::`%>%`
  n <- dplyr::n
  expect_tables_native(
    sites_of(p) %>% dplyr::mutate(c = a * p[3], a = c + b, k = n(), l = dplyr::lag(b, 2, 0)),
    sites_of(p) %>% dplyr::filter(time > 2, site != "y") %>% dplyr::select(-time, z = b),
    sites_of(p) %>% dplyr::arrange(site, -time) %>% dplyr::slice(2:5) %>% dplyr::rename(u = a),
    sites_of(p) %>% dplyr::group_by(site) %>% dplyr::summarise(m = mean(a), s = sum(b) / m),
    sites_of(p) %>% dplyr::group_by(site, year) %>% dplyr::summarise(k = n(), .groups = "drop"),
    sites_of(p) %>% dplyr::group_by(site) %>% dplyr::mutate(c = cumsum(a)) %>% dplyr::ungroup(),
    sites_of(p) %>% dplyr::transmute(c = dplyr::if_else(a > 0, a, .data$b)),
    dplyr::summarise(path_of(p), total = sum(a * b)),
    dplyr::inner_join(path_of(p), seen, by = "time"),
    dplyr::left_join(seen[1:3, ], path_of(p), by = c(weight = "time")),
    dplyr::bind_rows(path_of(p), path_of(-p)), dplyr::tibble(x = p, y = x^2, z = 1)
  )
  expect_all_native(
    path_of(p) %>% dplyr::filter(a > 0.1) %>% dplyr::mutate(c = a * b) %>% dplyr::pull(c) %>% sum(),
    dplyr::pull(path_of(p), -1), p * dplyr::count(sites_of(1:2), site)$n
  )
  for (code in alist(
    dplyr::arrange(path_of(p), a > 1e9), dplyr::distinct(path_of(p)[2:3]),
    dplyr::group_by(path_of(p), b), dplyr::inner_join(path_of(p), seen, by = "a")
  )) {
    expect_not_native(function_of_p(bquote(.(code)$b), environment()), "depends on the parameters")
  }
})

test_that("tables are reshaped, unless that computes with their numbers", {
  skip_if_not_installed("tidyr")
  skip_if_not_installed("reshape2")
  long_of <- function(p) reshape2::melt(sites_of(p), id.vars = c("time", "site"))
  expect_tables_native(
    long_of(p), reshape2::dcast(long_of(p), time ~ variable), stack(path_of(p)),
    tidyr::pivot_longer(path_of(p), -time), tidyr::gather(path_of(p), "k", "v", a:b),
    tidyr::pivot_wider(long_of(p), names_from = variable, values_from = value)
  )
  for (f in c(sum, max, mean, median)) {
    cast <- function(p) reshape2::dcast(long_of(p), site ~ variable, f)$a
    expect_error(as_native(cast, c(1, 2)), class = "ironwalk_not_native")
  }
})

test_that("purrr's maps translate, with formulas and with functions", {
  skip_if_not_installed("purrr")
  expect_all_native(
    purrr::map_dbl(c(a = 1, b = 2), ~ dnorm(.x, p[1])), sum(purrr::map_dbl(1:200, ~ sin(. * p[2]))),
    unlist(purrr::map(p, function(x, k) x^k, k = 2)), purrr::map_lgl(p, ~ .x > 0),
    purrr::map2_dbl(p, 1:3, ~ .x * .y), purrr::imap_dbl(p, ~ .x^.y),
    purrr::pmap_dbl(list(p, 2, 3:1), ~ ..1 * ..2 - ..3),
    purrr::pmap_dbl(path_of(p), function(b, a, time) a - b * time),
    purrr::map_dbl(list(list(a = p[1]), list(a = 2)), "a"),
    purrr::reduce(p, `*`), purrr::accumulate(1:4, ~ .x * p[1] + .y, .init = 0)
  )
})

test_that("matrices are indexed by the parameters, and logical indices lengthen a vector", {
  x <- as.matrix(mtcars[1:12, 1:3])
  cube <- array(1:60, 3:5)
  expect_all_native(
    c(x[, p > 0, drop = FALSE] %*% p[p > 0]), c(x[-1, which(p > 0)] %*% exp(p)[p > 0]),
    c(x[, -which.max(p)]), c(x[order(p), ]), c(cube[2:3, order(p), c(1, 5)]),
    c(cube[which.min(p), order(p), ]),
    {
      value <- c()
      value[p <= 1] <- 0
      value[p > 1] <- p[p > 1]
      value
    },
    {
      value <- 5
      value[p > 0] <- 1
      is.na(value)
    }
  )
  expect_not_native(function(p) ncol(x[, p > 0]), "depend")
})

test_that("gradients pass through tables", {
  f <- function(p) {
    joined <- merge(transform(path_of(p), c = a * b), seen[-2], by = "time")
    sum(model.matrix(~ c * weight, joined)^2) + sum(aggregate(a ~ site, sites_of(p), max)$a) +
      sum(as.matrix(cars)[, p > 0, drop = FALSE] %*% p[p > 0])
  }
  at <- c(0.4, -0.3)
  differences <- vapply(1:2, function(j) (f(at + 1e-6 * (1:2 == j)) - f(at - 1e-6 * (1:2 == j))), 0)
  expect_equal(as_gradient(f, c(1, 1))(at), differences / 2e-6, tolerance = 1e-7)
})

test_that("case_when() and coalesce() take the first value that applies", {
  skip_if_not_installed("dplyr")
  expect_all_native(
    dplyr::case_when(seen$a < p[1] ~ p[[2]], c(NA, TRUE, FALSE, TRUE) ~ seen$a * p[3], TRUE ~ 0),
    is.na(dplyr::case_when(seen$a > 2 + p[1] ~ p[[2]])),
    dplyr::mutate(path_of(p), u = dplyr::case_when(a > 0 ~ b, b > 1 ~ a, TRUE ~ time / 2))$u,
    dplyr::coalesce(c(NA, 1, NA), c(NA, 2, 3) * p[[1]], p[[2]])
  )
})
