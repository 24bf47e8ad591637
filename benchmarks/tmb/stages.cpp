// The base case of Brandão et al. (2023) for TMB, written from the paper and not from rwlib.
// With per_history = 1 it passes over each distinct history, as the papers do.
// With per_history = 0 it uses the counts of stretches, as rwlib does.
#include <TMB.hpp>

template <class Type>
struct Female {  // a probability, or a number of females, in each adult stage
  Type calving = 0, resting = 0, receptive = 0;

  void live(Type S, Type alpha, Type beta, Type gamma, Type delta, Type recruits) {
    Type c = calving, r = resting, p = receptive;
    receptive = S * ((1 - beta) * r + alpha * c + delta * p) + recruits;  // A3
    resting = S * (beta * r + (1 - alpha) * c + gamma * p);               // A4
    calving = S * (1 - gamma - delta) * p;                                // A5
  }
  Type total() { return calving + resting + receptive; }
};

template <class Type>
Type shrinkage(vector<Type> P, vector<int> held, vector<int> reference) {  // A19 and A20
  vector<Type> known = P(reference), some = P(held);
  Type mean = known.mean();
  Type variance = ((known - mean) * (known - mean)).sum() / Type(known.size() - 1) + Type(1e-6);
  return ((some - mean) * (some - mean)).sum() / (2 * variance);
}

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_INTEGER(per_history);
  DATA_IMATRIX(history);  // a row each: 0 not seen, 1 with a calf, 2 as a calf
  DATA_VECTOR(frequency);
  DATA_VECTOR(new_mothers);
  DATA_VECTOR(calves);
  DATA_MATRIX(mothers_next);  // the last column is "never again"
  DATA_MATRIX(calves_next);
  DATA_IVECTOR(delta_years);
  DATA_IVECTOR(early);
  DATA_IVECTOR(early_reference);
  DATA_IVECTOR(late);
  DATA_IVECTOR(late_reference);

  PARAMETER_VECTOR(logit_rates);  // alpha, beta, gamma, S, S_j, rho
  PARAMETER_VECTOR(logit_delta_share);
  PARAMETER_VECTOR(logit_recording);
  PARAMETER_VECTOR(logit_cataloguing);
  PARAMETER_VECTOR(log_initial);
  PARAMETER(maturity_age);
  PARAMETER(log_spread);
  PARAMETER(log_tau);
  PARAMETER(log_sigma);
  PARAMETER_VECTOR(effect);

  int T = new_mothers.size();
  vector<Type> rates = invlogit(logit_rates), P = invlogit(logit_recording);
  vector<Type> PC = invlogit(logit_cataloguing), beta(T - 1), delta(T - 1), phi(15);
  Type alpha = rates(0), gamma = rates(2), S = rates(3), Sj = rates(4), rho = rates(5);
  Type sigma = exp(log_sigma), spread = exp(log_spread), tau = exp(log_tau);
  delta.setZero();
  for (int k = 0; k < delta_years.size(); k++)
    delta(delta_years(k)) = (1 - gamma) * invlogit(logit_delta_share(k));
  for (int y = 0; y < T - 1; y++)
    beta(y) = invlogit(logit_rates(1) + (y < effect.size() ? effect(y) : Type(0)));
  for (int y = 0; y < T; y++)
    if (calves(y) == 0) PC(y) = 0;
  for (int a = 0; a < 15; a++)
    phi(a) = a < 4 ? Type(0) : a == 14 ? Type(1) : invlogit((a - maturity_age) / spread);

  // Of female calves, the shares alive and immature at age a, and first receptive at age a.
  vector<Type> immature(16), maturing(16);
  immature(0) = 1;
  maturing(0) = 0;
  for (int a = 0; a < 15; a++) {
    immature(a + 1) = immature(a) * (a == 0 ? Sj : S) * (1 - phi(a));
    maturing(a + 1) = immature(a) * (a == 0 ? Sj : S) * phi(a);
  }

  Female<Type> all;
  all.calving = exp(log_initial(0));
  all.resting = exp(log_initial(1));
  all.receptive = exp(log_initial(2));
  Female<Type> unseen = all;
  vector<Type> born(T + 15), calvings(T), parous(T), abundance(T), first_seen(T);
  for (int a = 1; a <= 15; a++) born(15 - a) = all.calving / 2 * pow(tau, a);  // A12
  for (int y = 0; y < T; y++) {
    Type recruits = 0, known = 0, young = 0;
    for (int a = 5; a <= 15; a++) {
      recruits += born(15 + y - a) * maturing(a);
      if (a <= y) known += born(15 + y - a) * maturing(a) * PC(y - a) * rho;
    }
    if (y > 0) {
      all.live(S, alpha, beta(y - 1), gamma, delta(y - 1), recruits);
      unseen.calving *= 1 - P(y - 1);
      unseen.live(S, alpha, beta(y - 1), gamma, delta(y - 1), recruits - known);
    }
    born(15 + y) = all.calving / 2;
    for (int a = 0; a < 15; a++) young += born(15 + y - a) * immature(a);
    calvings(y) = all.calving;
    parous(y) = all.total() - recruits;
    abundance(y) = 2 * (all.total() + young);
    first_seen(y) = unseen.calving * P(y);
  }
  vector<Type> catalogued = born.tail(T) * PC;

  Type nll = first_seen.sum() + catalogued.sum() - dnorm(effect, Type(0), sigma, true).sum();
  nll += shrinkage(P, early, early_reference) + shrinkage(P, late, late_reference);

  if (per_history) {
    for (int h = 0; h < history.rows(); h++) {
      int first = 0;
      while (history(h, first) == 0) first++;
      bool calf = history(h, first) == 2, waiting = calf;
      Female<Type> her;
      her.calving = calf ? 0 : 1;
      // Dead, or with her marks lost: never to be seen again.
      Type gone = calf ? 1 - rho : Type(0), young = calf ? rho : Type(0);
      for (int y = first + 1; y < T; y++) {
        int age = y - first;
        Type recruits = 0;
        gone += (1 - S) * her.total();
        if (waiting && age <= 15) {
          gone += young * (1 - (age == 1 ? Sj : S));
          recruits = rho * maturing(age);
          young = rho * immature(age);
        }
        her.live(S, alpha, beta(y - 1), gamma, delta(y - 1), recruits);
        if (history(h, y) == 1) {
          her.calving *= P(y);
          her.resting = her.receptive = gone = young = 0;
          waiting = false;
        } else {
          her.calving *= 1 - P(y);
        }
      }
      Type expected = (calf ? catalogued(first) : first_seen(first)) * (her.total() + gone + young);
      nll -= frequency(h) * log(expected);  // A16 and A17
    }
  } else {
    for (int calf = 0; calf < 2; calf++) {
      matrix<Type> next = calf ? calves_next : mothers_next;
      for (int i = 0; i < T; i++) {
        Type firsts = calf ? calves(i) : new_mothers(i), never = 1;
        if (firsts > 0) nll -= firsts * log(calf ? catalogued(i) : first_seen(i));
        if (next.row(i).sum() == 0) continue;
        Female<Type> her;
        her.calving = calf ? 0 : 1;
        for (int j = i + 1; j < T; j++) {
          Type recruits = calf && j - i <= 15 ? rho * maturing(j - i) : Type(0);
          her.live(S, alpha, beta(j - 1), gamma, delta(j - 1), recruits);
          if (next(i, j) > 0) nll -= next(i, j) * log(her.calving * P(j));
          never -= her.calving * P(j);
          her.calving *= 1 - P(j);
        }
        if (next(i, T) > 0) nll -= next(i, T) * log(never);
      }
    }
  }

  Type growth = 0, squares = 0;
  for (int y = 0; y < T; y++) {
    Type centred = y - (T - 1) / 2.0;
    growth += centred * log(parous(y));
    squares += centred * centred;
  }
  vector<Type> scalars(11), loop = delta(delta_years);
  scalars << rates, maturity_age, spread, tau, sigma, growth / squares;
  ADREPORT(scalars);
  ADREPORT(loop);
  ADREPORT(beta);
  ADREPORT(P);
  ADREPORT(PC);
  ADREPORT(calvings);
  ADREPORT(parous);
  ADREPORT(abundance);
  return nll;
}
