list2env(shim_data, environment())

test_that("Fourier transforms agree with R, at lengths with small and large factors", {
  for (size in c(1, 2, 17, 48, 19 * 17, 512)) {
    x <- cos(seq_len(size)^2)
    expect_shimmed(Re(fft(sin(x * p[1]) + p[2])) + Im(fft(exp(x * p[3] / 2), inverse = TRUE)))
  }
  expect_shimmed(
    Re(fft(fft(y * p) * fft(dgamma(1:12, exp(p[1]))), inverse = TRUE)) / 12,
    Re(fft(exp(p[1] * (fft(y / sum(y)) - 1)), inverse = TRUE)), Re(fft(fft(p)^5, TRUE)),
    Mod(fft(c(a = p[1], b = 2, c = p[3])))^2, Im(fft(grid * p)), Im(mvfft(grid * p)),
    Mod(fft(y - p)[2:4]), Re(fft(y) / Conj(fft(y + p)))
  )
  expect_not_native(function(p) Re(fft(p[1] * 1:1009)), "prime")
})

test_that("complex arithmetic agrees with R", {
  expect_shimmed(
    1 / Mod(1 - p[1] * exp(-1i * y))^2, Arg(complex(real = p, imaginary = 1)^p[1]),
    Re(sum(sqrt(p + 2i)) * mean(log(complex(modulus = exp(p), argument = 1)))),
    abs(exp(1i * outer(y, 1:3)) %*% p), Im(cumsum(rev(c(1, p + 1i)))^-2), Re(-as.complex(p)),
    Im(c(NULL, p * 1i)),
    {
      z <- complex(3)
      for (k in 1:3) z[k] <- (p[k] + 1i)^k
      held <- list(first = 1)
      held$z <- z
      Im(held[-1]$z) * length(z)
    }
  )
})

test_that("a complex number is never taken for a real one", {
  expect_not_native(function(p) fft(p), "not return numbers")
  expect_not_native(function(p) as.numeric(fft(p)), "complex")
  expect_never_wrong(
    Re(log(as.complex(p))), Re(sqrt(p - 0i)), Mod(1 / (p + 0i)), Arg(p), Re((p + 0i)^0.5),
    length(sapply(1:2, function(i) fft(p))), length(unlist(list(fft(p), 1))), is.numeric(p * 1i),
    Re(sum(c(p, NA) * 1i, na.rm = TRUE)), Re(ifelse(p > 0, p * 1i, 1)), length(c(list(1), p * 1i)),
    Re(fft(p)[5]), Im(mean(p * 1i, trim = 0.4)), length(c(list(fft(p)), recursive = TRUE)),
    compared = 5
  )
})
