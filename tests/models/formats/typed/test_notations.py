"""Texts with one likely meaning are read without a question."""

import pytest

from tests.models.formats.typed.support import assert_means, read

LOGISTIC = "N: r*N*(1 - N/K)"
LOTKA = "x: alpha*x - beta*x*y; y: delta*x*y - gamma*y"

PRODUCTS = [
    ("dN/dt = rN(1 − N/K)", LOGISTIC),
    ("𝑑𝑁/𝑑𝑡 = 𝑟𝑁(1 − 𝑁/𝐾)", LOGISTIC),
    ("dN/dt = rN[1 – (N/K)]", LOGISTIC),
    ("dx/dt = αx − βxy ¶ dy/dt = δxy − γy", LOTKA),
    ("dT/dt = -k(T - Ta)", "T: -k*(T - Ta)"),
    ("dN1/dt = r1N1(1 - N1/K1)", "N1: r1*N1*(1 - N1/K1)"),
    ("dN_1/dt = -a_12N_1N_2 ¶ dN_2/dt = r₂N₂", "N_1: -a_12*N_1*N_2; N_2: r_2*N_2"),
    ("dS/dt = -betaSI ¶ dI/dt = betaSI - gammaI", "S: -beta*S*I; I: beta*S*I - gamma*I"),
    ("dS/dt = bN - βS/N", "S: b*N - beta*S/N"),
    ("dS/dt = muN - muS ¶ N = 2S", "S: mu*2*S - mu*S"),
    ("dx/dt = x - abxy ¶ dy/dt = -y", "x: x - a*b*x*y; y: -y"),
    ("dx/dt = A + x²y - Bx ¶ dy/dt = Bx", "x: A + x^2*y - B*x; y: B*x"),
    ("dN/dt = -aNP/(1 + aT_hN) ¶ dP/dt = eaNP - mP", "N: -a*N*P/(1 + a*T_h*N); P: e*a*N*P - m*P"),
    ("dS/dt = D(Sin - S) - VmaxS/(Km + S)", "S: D*(Sin - S) - Vmax*S/(Km + S)"),
    ("dx/dt = influx - decay x", "x: influx - decay*x"),
    ("dx/dt = r*xe^(-x)", "x: r*x*exp(-x)"),
    ("dx/dt = Ae^(-kt) - x", "x: A*exp(-k*t) - x"),
    ("dx/dt = -x + A*cos(wt)", "x: -x + A*cos(w*t)"),
    ("dx/dt = Acos(2πft) - x", "x: A*cos(2*pi*f*t) - x"),
    ("dx/dt = k(x* - x)", "x: k*(x_star - x)"),
    ("dx/dt = sinx", "x: sin(x)"),
    ("dN/dt = rNln(K/N)", "N: r*N*log(K/N)"),
    ("dN1/dt = r*N_1", "N1: r*N1"),
    ("dN_1/dt = rN1", "N_1: r*N_1"),
]
DERIVATIVES = [
    ("dN(t)/dt = rN(t)(1 - N(t)/K)", LOGISTIC),
    ("dx/dt = -k*x[t]", "x: -k*x"),
    ("dx/dt = -k*x (t)", "x: -k*x"),
    ("x'[t] == -k x[t]", "x: -k*x"),
    ("ẋ = y ¶ y\u0307 = -x", "x: y; y: -x"),
    ("d/dt x = -x", "x: -x"),
    ("(d/dt)(x) = -x", "x: -x"),
    ("∂x/∂t = -x", "x: -x"),
    ("diff(x, t) == -x", "x: -x"),
    ("dx/dτ = sin(τ) - x", "x: sin(t) - x"),
    ("dy/dx = axy + sinx", "y: a*t*y + sin(t)"),
    ("tau*dV/dt = I - V", "V: (I - V)/tau"),
    ("CdV/dt = I - g(V - E)", "V: (I - g*(V - E))/C"),
    ("(1/N) dN/dt = r", "N: r*N"),
    ("1/N dN/dt = r(1 - N/K)", LOGISTIC),
    ("L dI/dt + RI = V", "I: (V - R*I)/L"),
    ("a - x' = x", "x: a - x"),
    ("-x'/a = x", "x: -a*x"),
    ("x'' + c*x' + k*x = 0", "x: x_dot; x_dot: -c*x_dot - k*x"),
    ("mx'' + cx' + kx = F cos ωt", "x: x_dot; x_dot: (F*cos(omega*t) - c*x_dot - k*x)/m"),
    ("d²θ/dt² = -(g/L) sin θ", "theta: theta_dot; theta_dot: -g/L*sin(theta)"),
    ("ẍ − μ(1 − x²)ẋ + x = 0", "x: x_dot; x_dot: mu*(1 - x^2)*x_dot - x"),
    ("x''' = -x'", "x: x_dot; x_dot: x_ddot; x_ddot: -x_dot"),
    ("dx/dt = -k*x ¶ dy/dt = a - dx/dt", "x: -k*x; y: a + k*x"),
    ("x' + y' = a ¶ y' = x", "x: a - x; y: x"),
    ("v = dx/dt ¶ dv/dt = -x", "x: v; v: -x"),
    ("E' = -E ¶ S' = -S ¶ ES' = E S", "E: -E; S: -S; ES: E*S"),
]
FUNCTIONS = [
    ("x' = 1 - |x|", "x: 1 - abs(x)"),
    ("x' = -a|x - 1||x|", "x: -a*abs(x - 1)*abs(x)"),
    ("x' = √x - √(1 + x)", "x: sqrt(x) - sqrt(1 + x)"),
    ("x' = sin x cos 2x", "x: sin(x)*cos(2*x)"),
    ("x' = sin^2(x) + cos²x + tan^-1(x)", "x: sin(x)^2 + cos(x)^2 + atan(x)"),
    ("x' = log₂(x) + arctan(x) + Exp[-x]", "x: log(x)/log(2) + atan(x) + exp(-x)"),
    ("x' = e⁻ˣ - xⁿ + ½x", "x: exp(-x) - x^n + x/2"),
    ("x' = (0.5 < x < 1) - max(0, x, a)", "x: (0.5 < x)*(x < 1) - max(x, a)"),
    ("d[S]/dt = k₋₁[ES] - k[S][E]", "S: k_m1*ES - k*S*E"),
    ("dx/dt = 1 - f(x) ¶ f = a*x/(1+x)", "x: 1 - a*x/(1 + x)"),
    ("dx/dt = -beta(t)*x ¶ beta = b*(1 + cos(t))", "x: -b*(1 + cos(t))*x"),
    ("dx/dt = -beta*x ¶ beta(t) = b*(1 + cos(t))", "x: -b*(1 + cos(t))*x"),
    ("S' = -S/N(t) ¶ N = S + c", "S: -S/(S + c)"),
    ("x' = 0,5*x - exp(-1,5*x) + max(0,5)", "x: 0.5*x - exp(-1.5*x) + 5"),
]
LAYOUTS = [
    ("dx/dt = a*x ¶   - b*x^2 + ¶ c", "x: a*x - b*x^2 + c"),
    ("dx/dt = ¶ a*(1 ¶ - x)", "x: a*(1 - x)"),
    ("dx/dt = y, dy/dt = -x", "x: y; y: -x"),
    ("x' = y; y' = -x;", "x: y; y: -x"),
    ("x' = y   τ y' = -x", "x: y; y: -x/tau"),
    ("dx/dt = y and dy/dt = -x.", "x: y; y: -x"),
    ("1. dx/dt = y,   (2.1) ¶ (2) dy/dt = -x\t(3)", "x: y; y: -x"),
    ("Prey: x' = ax ¶ Predators: y' = -y", "x: a*x; y: -y"),
    ("x' = f(x) = rx", "x: r*x"),
]
LATEX = [
    (r"\frac{dx}{dt} = a_{12}x^{2}\left(1-\frac{x}{K}\right)", "x: a_12*x^2*(1 - x/K)"),
    (r"\dot{x} = \alpha x - \beta xy \\ \dot y = \delta xy-\gamma y", LOTKA),
    (r"$$\dfrac{\mathrm{d}N}{\mathrm{d}t} = rN\Big(1 - {N \over K}\Big)$$", LOGISTIC),
    (r"\[ \frac{1}{N}\frac{dN}{dt} = r\,(1 - N/K) \tag{1} \]", LOGISTIC),
    (r"\dot{N}_1 = r_{\max}N_1 - \frac12 N^{*}\bar{a}", "N_1: r_max*N_1 - N_star*a_bar/2"),
    (r"\frac{d^{2}x}{dt^{2}} = -\omega_0^2 x", "x: x_dot; x_dot: -omega_0^2*x"),
    (r"\frac{{\rm d}x}{{\rm d}t} = {\rm e}^{x} - \mathrm{e}^{-x}", "x: exp(x) - exp(-x)"),
    (r"x^{\prime} = \sqrt[3]{x} - \sqrt{x}e^{-kt}", "x: x^(1/3) - sqrt(x)*exp(-k*t)"),
    (r"\frac{d\text{Prey}}{dt} = a_{NP}\,\text{Prey}", "Prey: a_NP*Prey"),
    (r"\frac{d}{dt}x=\left\{x>1:a,b\right\}-\left|x\right|", "x: if(x > 1, a, b) - x"),
    (r"x'=\operatorname{abs}\left(x\right)\cdot\sin\left(ab\right)", "x: x*sin(a*b)"),
    (
        r"\dot x = \begin{cases} -x, & \text{if } x > 1 \\ 1 & \text{otherwise} \end{cases}",
        "x: if(x > 1, -x, 1)",
    ),
    (r"\begin{cases} \dot x = y \\ \dot y = -x \end{cases}", "x: y; y: -x"),
    (r"\left\{\begin{array}{l} \dot x = y \\ \dot y = -x \end{array}\right.", "x: y; y: -x"),
    (
        r"\begin{align} \dot x &= y \notag \\ &\quad + a, \label{x} \\ \dot y &= -x \end{align}",
        "x: y + a; y: -x",
    ),
    (
        r"d x d t = α x − β x y , ¶ d y d t = δ x y − γ y , {\displaystyle {\begin{aligned}{\frac "
        r"{dx}{dt}}&=\alpha x-\beta xy,\\{\frac {dy}{dt}}&=\delta xy-\gamma y,\end{aligned}}}",
        LOTKA,
    ),
    (r"a = 2x ¶ {\displaystyle {\dot {x}}=-ax}", "x: -2*x*x"),
]
BODIES = [
    ("dN <- r.max*N*(1 - N/K)", "N: r_max*N*(1 - N/K)"),
    ("dN <- rN*N - ifelse(N<-1, 1, pmax(N, 1))", "N: rN*N - max(N, 1)"),
    ("dxdt = np.exp(-x) - pow(x, 2) + math.pi", "x: exp(-x) - x^2 + pi"),
    ("dx_dt = x**2 if t % 2 < 1 and x > 1 else 0", "x: if((mod(t, 2) < 1)*(x > 1), x^2, 0)"),
    ("dxdt = a.*x.^2./b;  % a comment", "x: a*x^2/b"),
    ("xdot = y; ¶ ydot = -x ... ¶ + a;", "x: y; y: a - x"),
    ("dS = -b*S*I ¶ dI = b*S*I - death ¶ death = d*I", "S: -b*S*I; I: b*S*I - d*I"),
    ("dxdt = x % growth - death", "x: x"),
    ("dN <- if (N > 1) -N^2L else 3*N %% 1", "N: if(N > 1, -N^2, 3*mod(N, 1))"),
    ("dNdt = N - dN*N ¶ dN = 0.1", "N: N - dN*N"),
    ("dS <- -S ¶ dI <- -dS - I ¶ list(c(dS, dI)) ¶ }) ¶ }", "S: -S; I: S - I"),
]


@pytest.mark.parametrize(
    ("typed", "meant"), PRODUCTS + DERIVATIVES + FUNCTIONS + LAYOUTS + LATEX + BODIES
)
def test_the_likely_meaning_is_taken(typed, meant):
    assert_means(read(typed), meant)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("dR/dt = r*R - a*R*C ¶ dC/dt = c*a*R*C", "R: r*R - a*R*C; C: c*a*R*C"),
        ("dI/dt = -r*I ¶ dR/dt = r*I", "I: -r*I; R: r*I"),
        ("dS/dt = s - muS*S - betaSI*S*I ¶ dI/dt = 1", "S: s - muS*S - betaSI*S*I; I: 1"),
        ("dV/dt = (EL - V)/tauV + Iext/Cm", "V: (EL - V)/tauV + Iext/Cm"),
        ("x' = Vmax*x/(Km + x) - m*x - cost", "x: Vmax*x/(Km + x) - m*x - cost"),
        ("y' = prey*decay - mortality*y + r_prey", "y: prey*decay - mortality*y + r_prey"),
        ("x' = -k*(x - x0)*(x - x2) + size^b", "x: -k*(x - x0)*(x - x2) + size^b"),
        ("x' = power*end - at*sec + list*x", "x: power*end - at*sec + list*x"),
        ("Prey' = Prey*(1 - Prey/Prey_max) + Prey0", "Prey: Prey*(1 - Prey/Prey_max) + Prey0"),
        ("x' = c(1 - x) + x(1 - t) + 2^-x*x ¶ c = 2", "x: c*(1 - x) + x*(1 - t) + 2^(-x)*x"),
        ("x' = if(x<-1, 1,2) + k ¶ k = 1/d", "x: 2 + 1/d"),
        ("x' = r*x*(1 - x/X) - tax + x^nt", "x: r*x*(1 - x/X) - tax + x^nt"),
        ("x' = x/(Kₘ + x)", "x: x/(Km + x)"),
        ("x' = e^x ¶ e = 2.718", "x: e^x"),
    ],
)
def test_names_that_only_look_like_products_stay_names(typed, meant):
    assert_means(read(typed), meant)
