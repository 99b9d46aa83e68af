import { readFile } from 'node:fs/promises';

export interface OperatingSystem {
  /** Such as `debian-12-x64`: a binary fetched for one name may not run on another. */
  name: string;
  /** The system itself, then those it derives from. */
  families: string[];
}

const INSTALL_COMMANDS: Record<string, string> = {
  darwin: 'brew install redis',
  debian: 'sudo apt-get install redis-server',
  ubuntu: 'sudo apt-get install redis-server',
  fedora: 'sudo dnf install valkey',
  rhel: 'sudo dnf install redis',
  arch: 'sudo pacman -S valkey',
  alpine: 'sudo apk add redis',
  suse: 'sudo zypper install redis',
  nixos: 'nix-env -iA nixos.redis',
  freebsd: 'sudo pkg install redis',
};

export async function currentOperatingSystem(): Promise<OperatingSystem> {
  return parseOperatingSystem(
    await readFile('/etc/os-release', 'utf8').catch(() => ''),
    process.platform,
    process.arch,
  );
}

export function parseOperatingSystem(osRelease: string, kernel: string, arch: string): OperatingSystem {
  const field = (name: string): string => osRelease.match(new RegExp(`^${name}=["']?([\\w. -]*)`, 'm'))?.[1] ?? '';
  const id = field('ID') || kernel;
  return {
    name: [id, field('VERSION_ID'), arch].filter(Boolean).join('-'),
    families: [id, ...field('ID_LIKE').split(' ')].filter(Boolean),
  };
}

export function usesApt(system: OperatingSystem): boolean {
  return system.families.some((family) => family === 'debian' || family === 'ubuntu');
}

export function installAdvice(system: OperatingSystem): string {
  const command = system.families.map((family) => INSTALL_COMMANDS[family]).find(Boolean);
  const how = command ? `with \`${command}\`` : "with your system's package manager";
  return `Install it ${how}, or set redis_url in bot.toml.`;
}
